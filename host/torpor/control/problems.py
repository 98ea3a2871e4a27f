"""One entry of the status's list of problems."""

from typing import Any


def problem(node: str | None, kind: str, what: str, fix: str, serious: bool = True) -> dict[str, Any]:
    return {"node": node, "kind": kind, "severity": "error" if serious else "warning", "what": what, "fix": fix}
