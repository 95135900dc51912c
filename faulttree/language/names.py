"""How the language spells names and labels."""

import re

from lark import Token

BARE_NAME = r"[^\W\d]\w*"
RESERVED = frozenset({"and", "or", "not", "xor", "true", "false"})
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"}
_UNESCAPES = {escape: character for character, escape in _ESCAPES.items()}


def quoted(name: str) -> str:
    """Spell a name as the language needs it: in backticks, unless it is a plain word."""
    if re.fullmatch(BARE_NAME, name) and name not in RESERVED:
        return name
    return "`" + name.replace("`", "``") + "`"


def name_of(token: Token) -> str:
    """Return the name that a token spells, without any backticks."""
    return token[1:-1].replace("``", "`") if token.type == "QUOTED" else str(token)


def label_text(label: str) -> str:
    """Spell a label to follow a name: a space and the label in double quotes, or nothing if there is none."""
    return f' "{label.translate(str.maketrans(_ESCAPES))}"' if label else ""


def label_of(token: object) -> str:
    """Return the label that a token spells, or empty text where the statement has no label."""
    if not isinstance(token, Token):
        return ""
    return re.sub(r"\\.", lambda match: _UNESCAPES.get(match[0], match[0]), token[1:-1])
