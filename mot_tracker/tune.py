from typing import Any

VALUES: dict[str, Any] = {}
LOG: dict[str, Any] = {}


def P(name: str, default: Any) -> Any:
    return VALUES.get(name, default)
