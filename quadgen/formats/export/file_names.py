"""Formats whose readers take something from the file's name."""

import keyword
import re
from pathlib import PurePath

from quadgen.errors import InputError
from quadgen.formats.export.listing import Listing

# PyFR looks its stored rules up by family, node count, degree and flags, all taken from the name.
PYFR_NAME = re.compile(r"([a-zA-Z0-9~+-]+)-n([0-9]+)(?:-d([0-9]+))?(?:-([pstu]+))?\.txt")

_MATLAB_KEYWORDS = (
    "break case catch classdef continue else elseif end for function global if otherwise parfor persistent "
    "return spmd switch try while"
)
_RUST_KEYWORDS = (
    "_ abstract as async await become box break const continue crate do dyn else enum extern false final fn "
    "for gen if impl in let loop macro match move mut override priv pub ref return self Self static struct "
    "super trait true try type typeof unsafe unsized use virtual where while yield"
)


def is_matlab_name(stem: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", stem)) and stem not in _MATLAB_KEYWORDS.split()


def check_name(listing: Listing, form: str) -> str:
    """Refuse a name that is unusable or untrue. Return a warning for one that only a detour can load."""
    path = PurePath(listing.file_name)
    stem, better = path.stem, f"a name such as {listing.identifier}{path.suffix.lower()}"
    match form, path.suffix.lower():
        case "pyfr", ".txt":
            return _check_pyfr(listing, path.name)
        case "matlab", ".m" if not is_matlab_name(stem) or path.suffix != ".m":
            raise InputError(
                f"Matlab cannot call {path.name}: a function's file is named by a letter, then up to 62 "
                f"letters, digits or underscores that make no keyword, then .m; use {better}"
            )
        case "python", ".py" if not stem.isidentifier() or keyword.iskeyword(stem) or path.suffix != ".py":
            return f"`import` cannot load {path.name}: use runpy.run_path, or {better}"
        case "rust", ".rs" if not _is_rust_name(stem) or path.suffix != ".rs":
            return f"`mod` cannot find {path.name}: use include!, or {better}"
    return ""


def _is_rust_name(stem: str) -> bool:
    return stem.isascii() and stem.isidentifier() and stem not in _RUST_KEYWORDS.split()


def _check_pyfr(listing: Listing, name: str) -> str:
    rule = listing.rule
    held = "s" * listing.group.is_full + "p" * bool(rule.weights.min() > 0)
    ending = f"-n{rule.nodes}-d{max(rule.degree, 0)}{'-' if held else ''}{held}.txt"
    if not (match := PYFR_NAME.fullmatch(name)):
        return f"PyFR finds a stored rule only under a name such as quadgen{ending}"
    family, nodes, degree, flags = match.groups("")
    faults = {
        f"has {rule.nodes} nodes": int(nodes) != rule.nodes,
        f"has degree {rule.degree}": bool(degree) and int(degree) > rule.degree,
        "is not fully symmetric": "s" in flags and "s" not in held,
        "has weights that are not positive": "p" in flags and "p" not in held,
    }
    if found := " and ".join(fault for fault, is_so in faults.items() if is_so):
        raise InputError(f"PyFR would trust the name {name}, but the rule {found}: name it {family}{ending}")
    if "s" not in held:
        return (
            "in PyFR's folder, this rule would also cost runs that name no family their symmetry: "
            "put its rows in one run's `quad-pts` instead"
        )
    return ""
