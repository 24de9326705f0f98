"""Prove that each rule of the catalogue exists, and keep the results for its page."""

import argparse
import json
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from hashlib import sha256
from itertools import groupby
from pathlib import Path
from time import process_time

from quadgen.check.proof import prove
from quadgen.errors import InputError
from quadgen.formats.reading import parse
from quadgen.support.threads import blas_threads, cores
from tools.pages import ROOT, table

RECORD = ROOT / "tools" / "proofs.json"
# By file name: its "digest", and the proof's "radius" or the "reason" why there is none.
Record = dict[str, dict]


def blocks(folder: Path = ROOT / "rules", record_file: Path = RECORD) -> list[str]:
    """The Markdown for the catalogue page, without a heading. It proves nothing itself."""
    files = _files(folder)
    record = current_record(files, record_file)
    radii = [entry["radius"] for entry in record.values() if "radius" in entry]
    reasons = [(f"`{name}`", entry["reason"]) for name, entry in record.items() if "reason" in entry]
    missing = [f"`{path.name}`" for path in files if path.name not in record]
    found = []
    if radii:
        count = f"All {len(files)}" if len(radii) == len(files) else f"{len(radii)} of the {len(files)}"
        found.append(
            f"""{count} rules are [proved](proofs.md) to exist. For each there is an exact rule of its degree
            and symmetry, with positive weights and distinct interior nodes, within {max(radii):.1e} of the
            file's points and weights. A summation-by-parts rule has nodes exactly on the facets too, and the
            proof covers their rules. A mass-lumped one has nodes exactly on the boundary.
            `make prove` records each result, with the file's digest, in
            `tools/{RECORD.name}`."""
        )
    if reasons:
        found.append("These are not proved, which does not mean that no exact rule is near:")
        found.append(table(("File", "Reason"), reasons, (0, 1)))
    if missing:
        more = f", and {len(missing) - 10} more" * (len(missing) > 10)
        found.append(
            f"""No proof is on record for these files as they are now: {", ".join(missing[:10])}{more}.
            `make prove` tries them."""
        )
    return found


def current_record(files: list[Path], record_file: Path) -> Record:
    """The entries that were made from these very bytes."""
    record = json.loads(record_file.read_text(encoding="utf-8")) if record_file.exists() else {}
    return {
        path.name: record[path.name]
        for path in files
        if record.get(path.name, {}).get("digest") == _digest(path.read_bytes())
    }


def sample(files: list[Path]) -> list[Path]:
    """Of each element, and each kind of rule: four degrees, spread over all but the top fifth."""

    def family(path: Path) -> list[str]:
        element, _, *kind = path.stem.split("_")
        return [element, *kind]

    families = [list(own) for _, own in groupby(sorted(files, key=family), family)]
    return [own[k] for own in families for k in sorted({step * len(own) // 5 for step in range(1, 5)})]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rules", type=Path, default=ROOT / "rules", help="the folder of rule files")
    parser.add_argument("--record", type=Path, default=RECORD, help="the file of results")
    parser.add_argument("--again", action="store_true", help="also prove the files that have not changed")
    parser.add_argument("--sample", action="store_true", help="prove a few of each element; record nothing")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes; 0 is one for each core")
    options = parser.parse_args(argv)
    if options.jobs < 0:
        parser.error(f"--jobs must be 0 or more, not {options.jobs}")
    if not (files := _files(options.rules)):
        parser.error(f"{options.rules} holds no rules")
    try:
        record = current_record(files, options.record)
    except (ValueError, AttributeError):
        parser.error(f"{options.record} is no record of proofs: delete it to prove all again")

    unproved = {name for name, entry in record.items() if "reason" in entry}
    due = sample(files) if options.sample else [p for p in files if options.again or p.name not in record]
    for path, (entry, seconds) in zip(due, _results(due, options.jobs or cores()), strict=True):
        result = f"not proved: {entry['reason']}" if "reason" in entry else f"within {entry['radius']:.1e}"
        print(f"{path.name}: {result} ({seconds:.1f} s)", flush=True)
        record[path.name] = entry
        if not options.sample:
            _save(record, options.record)

    names = [path.name for path in (due if options.sample else files)]
    failed = [name for name in names if "reason" in record[name]]
    print(
        f"{len(names) - len(failed)} of {len(names)} proved; {len(names) - len(due)} results were on record"
    )
    for name in failed:
        print(f"not proved: {name}: {record[name]['reason']}")
    if not options.sample:
        _save(record, options.record)
    # The page already lists those on record.
    return int(bool(set(failed) - unproved))


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.h5"), key=lambda path: _order(path.name))


def _order(name: str) -> list[str]:
    return [re.sub(r"\d+$", lambda number: number[0].zfill(3), part) for part in Path(name).stem.split("_")]


def _digest(data: bytes) -> str:
    return sha256(data).hexdigest()[:20]


def _results(files: list[Path], jobs: int) -> Iterator[tuple[dict, float]]:
    if jobs == 1:
        yield from map(_result, files)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(_result, files)


def _result(path: Path) -> tuple[dict, float]:
    """The file is read once, so that the digest is of what was proved even if a search replaces it."""
    start, data = process_time(), path.read_bytes()
    try:
        with blas_threads(1):
            radius, statement = prove(parse(data, path.name), set())
    except InputError as error:
        radius, statement = None, str(error)
    outcome = {"reason": statement} if radius is None else {"radius": radius}
    return {"digest": _digest(data), **outcome}, process_time() - start


def _save(record: Record, record_file: Path) -> None:
    """A line for each file, so that a change is a small diff."""
    lines = [f"{json.dumps(name)}: {json.dumps(record[name])}" for name in sorted(record, key=_order)]
    draft = record_file.with_suffix(".new")
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    draft.replace(record_file)


if __name__ == "__main__":
    sys.exit(main())
