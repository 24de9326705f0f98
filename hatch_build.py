"""Ship rules/ inside the package. An editable install gets no copy, which would go stale."""

from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShipRules(BuildHookInterface):
    def initialize(self, version, build_data):
        if version != "editable":
            for path in sorted(Path(self.root, "rules").glob("*.h5")):
                build_data["force_include"][str(path)] = f"quadgen/rules/{path.name}"
