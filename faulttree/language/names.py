"""How the language spells names and labels."""

import re

from lark import Token

BARE_NAME = r"[^\W\d]\w*"
RESERVED = frozenset({"and", "or", "not", "xor", "true", "false"})
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"}
_UNESCAPES = {escape: character for character, escape in _ESCAPES.items()}


def quoted(name: str) -> str:
    """A name in backticks, unless it is a plain word."""
    if re.fullmatch(BARE_NAME, name) and name not in RESERVED:
        return name
    return "`" + name.replace("`", "``") + "`"


def name_of(token: Token) -> str:
    return token[1:-1].replace("``", "`") if token.type == "QUOTED" else str(token)


def label_text(label: str) -> str:
    return f' "{label.translate(str.maketrans(_ESCAPES))}"' if label else ""


def label_of(token: object) -> str:
    if not isinstance(token, Token):
        return ""
    return re.sub(r"\\.", lambda match: _UNESCAPES.get(match[0], match[0]), token[1:-1])
