"""Notebook parameters as people type them: on the command line, or in a YAML file from any editor."""

import ast
import json
import math
import re
import unicodedata
from operator import add, mul, sub, truediv
from pathlib import Path
from typing import Any

import yaml

_OPERATORS: dict = {ast.Add: add, ast.Sub: sub, ast.Mult: mul, ast.Div: truediv, ast.Pow: math.pow}
_LARGEST_FILE = 100_000  # bytes
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_WORDS = {"true": True, "false": False, "none": None, "null": None}


def _evaluate(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return number
        case ast.Name(id="pi" | "Pi" | "PI" | "π"):
            return math.pi
        case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
            return _evaluate(operand) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left), _evaluate(right))
    raise SyntaxError


def parse_value(text: str, where: str) -> Any:
    """A number, arithmetic on numbers and pi, true, false, none, or a list of those in square brackets."""
    text = text.strip().replace("\N{MINUS SIGN}", "-").replace("^", "**")
    if text.startswith("[") and text.endswith("]"):
        return [parse_value(item, where) for item in _items(text[1:-1], where)]
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.search(r"\d,\d", text):
        advice = "Write decimals with a point, and no separator of thousands."
        raise ValueError(f"{where}: {text} has a comma in a number. {advice}")
    if re.search(r"\+/?-|-/?\+|[±∓]|\d--|\+\s+-\s|-\s+\+\s", text):
        raise ValueError(f"{where}: {text} looks like a value with its uncertainty, or a range. Give one number.")
    if (ends := re.fullmatch(rf"({_NUMBER})\s*-\s*({_NUMBER})", text)) and 0 < float(ends[1]) < float(ends[2]):
        raise ValueError(f"{where}: {text} looks like a range. Give one number, or a list as [{ends[1]}, {ends[2]}].")
    try:
        value = _evaluate(ast.parse(text, mode="eval").body)
        if math.isfinite(value):
            return value
    except (SyntaxError, ArithmeticError, ValueError, RecursionError, MemoryError):
        pass
    raise ValueError(f"{where}: {text!r} is not a finite number. Write it like 0.08, 1e-4 or 3*pi/4, without a unit.")


def _items(inside: str, where: str) -> list[str]:
    """The items of a list. Commas part them, or else spaces do, as where NumPy has printed it."""
    if "[" in inside or "]" in inside:
        raise ValueError(f"{where}: a list may hold only numbers, and no further lists.")
    if re.search(r"\d,\d", inside) and re.search(r",\s|;|[\d.]\s+[-+]?\d", inside):
        raise ValueError(f"{where}: [{inside}] seems to have a decimal comma. Write decimals with a point.")
    if all(re.fullmatch(rf"[-+]?{_NUMBER}", word) for word in inside.split()):
        return inside.split()
    if re.search(r"[\w.)]\s+[-+][\w.(]", inside):
        raise ValueError(f"{where}: [{inside}] could hold a sum, or two numbers. Write [a - b] or [a, -b].")
    return [item for item in inside.split(",") if item.strip()]


def check_like(name: str, value: Any, default: Any) -> None:
    """Refuse a list where a notebook has a number, and a number where it has a list."""
    if isinstance(default, list) and isinstance(value, int | float):
        raise ValueError(f"{name} takes a list in square brackets, such as {default}, and not the number {value}.")
    if type(default) in (int, float) and isinstance(value, list):
        raise ValueError(f"{name} takes one number, such as {default}, and not the list {value}.")


def _decode(raw: bytes) -> str:
    """Names and numbers are ASCII, so in an unknown code page only the comments can come out wrong."""
    encoding = json.detect_encoding(raw)  # JSON and YAML share the rule: a byte-order mark, or else the first zeros
    text = raw.decode(encoding, errors="replace").rstrip("\x1a\0").replace("\t", " ")
    return "".join(" " if unicodedata.category(c) == "Zs" else c for c in text if unicodedata.category(c) != "Cf")


def read_parameters(path: Path) -> dict[str, Any]:
    """The `name: value` pairs of a YAML file. YAML finds the structure, and `parse_value` reads each value."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no parameter file {path}.")
    if (size := path.stat().st_size) > _LARGEST_FILE:
        raise ValueError(f"{path} has {size} bytes, and a parameter file may have {_LARGEST_FILE}. Check its name.")
    text = _decode(path.read_bytes())
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except RecursionError:
        raise ValueError(f"{path}: a value is a number, or one flat list.") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "context_mark", None) or getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", "it is not text")
        raise ValueError(f"{path}{place}: {problem}. Write one `name: value` a line.") from error
    if not isinstance(root, yaml.MappingNode):
        place = f", line {root.start_mark.line + 1}" if root else ""
        advice = "Write one `name: value` a line, with a space after the colon."
        raise ValueError(f"{path}{place}: found no parameters. {advice}")

    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for key, node in root.value:
        name, line = text[key.start_mark.index : key.end_mark.index].strip("'\""), key.start_mark.line + 1
        where = f"{path}, line {line}"
        if name in values:
            raise ValueError(f"{where}: {name} is already set on line {lines[name]}. Keep one of the two.")
        if isinstance(node, yaml.MappingNode):
            raise ValueError(f"{where}: {name} holds a group. Write all parameters without indentation.")
        if isinstance(node, yaml.ScalarNode):
            values[name] = parse_value(node.value, where)
        elif node.flow_style:  # read from the text, where a decimal comma still shows
            values[name] = parse_value(text[node.start_mark.index : node.end_mark.index], where)
        else:
            if not all(isinstance(item, yaml.ScalarNode) for item in node.value):
                raise ValueError(f"{where}: a list may hold only numbers, and no further lists.")
            values[name] = [parse_value(item.value, where) for item in node.value]
        lines[name] = line
    return values
