"""The slips that people and word processors make in TOML: mended where that is safe, else named."""

import re
import tomllib
from pathlib import Path

from emulator.errors import InputError

#: Strings and comments, in which anything goes; or else one stray character.
_TOKEN = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"""|\'\'\'.*?\'\'\'|"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*+\'|#[^\n]*+'
    r"|[^\x00-\x7f]",
    re.DOTALL,
)
#: What pasting from a web page or a document leaves between the words.
_LOOKALIKES = {**dict.fromkeys("\u00a0\u2009\u202f\u3000", " "), "\u200b": "", "\u2212": "-"}
#: "data\new.csv" is valid TOML, but its \n is a line break.
_ESCAPED_PATH = re.compile(r'"(?:[A-Za-z]:|[^"\\]*+)(?:\\[btnfr][^"\\]*+)+"')
_FILE_ENDING = re.compile(r'\w\.[A-Za-z]\w{0,8}"$|^"(?:[A-Za-z]:|\.\.?)\\')
_PATH_REMEDY = "a backslash starts an escape; write the path with / or put it in 'single quotes'"

#: Patterns for the line that failed, each with its remedy. The first match is the cause.
_MISTAKES = (
    (r"[“”„‘’]", 'it has curly quotes; retype them as straight ones, like "this"'),
    (r'"[^"]*\\', _PATH_REMEDY),
    (
        r"=\s*[-+]?\d{1,3}([ ,.'’]\d{3}){2,}|=\s*[-+]?\d{1,3}([ '’]\d{3}|,\d{3}\.|\.\d{3},)",
        "write the number with no thousands marks",
    ),
    (
        r"=\s*[-+]?[1-9]\d{0,2},\d{3}\b",
        "a number has a comma; use a decimal point, and no thousands mark",
    ),
    (r"=\s*[-+]?\d+,\d", "a number has a decimal comma; use a decimal point, as in 1.5"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "a decimal point needs a digit on each side, as in 0.5"),
    (r"=\s*[-+]?[\d.]+[dD][-+]?\d", "write the exponent with e, as in 1.5e3"),
    (r"=\s*[-+]?0\d", "write the number with no leading zero"),
    (
        r"=\s*[-+]?[\d.]+\s*(?![eE][-+]?\d)[A-Za-z%°]",
        'a number takes no unit, which the key names; a duration goes in quotes, like "8min"',
    ),
    (r"=\s*(True|False|TRUE|FALSE|yes|no|on|off)\b", "write true or false, in lower case"),
    (r"=\s*$", "the value is missing; give one, or take the line out"),
    (r"=\s*(?!true|false|inf|nan)[^\W\d]|=\s*[./~]", 'text needs quotes, like "this"'),
    (r"^\s*(;|//|%)", "a comment starts with #"),
    (r"^\s*[\w.-]+\s*:", "write it as key = value"),
)


def tidied(text: str, path: Path) -> str:
    """`text` with plain spaces and minus signs outside its strings; a misread path is refused."""

    def tidy(match: re.Match[str]) -> str:
        token = match[0]
        if _ESCAPED_PATH.fullmatch(token) and _FILE_ENDING.search(token):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{path}, line {line}: in {token[:80]}, {_PATH_REMEDY}")
        return _LOOKALIKES.get(token, token)

    return _TOKEN.sub(tidy, text)


def explain(error: tomllib.TOMLDecodeError, text: str, path: Path) -> str:
    """A message with the line, what is in it, and the likely remedy."""
    lines = text.rstrip("\n").split("\n")
    cause, _, place = str(error).partition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1][:500]
    code = _TOKEN.sub(lambda match: "" if match[0][0] == "#" else match[0], line).strip()
    unquoted = re.sub(r'"[^"\\]*"|\'[^\']*\'', '""', code)
    if re.search("overwrite|twice|Duplicate|redefine|mutate", cause):
        remedy = f"a duplicate, as this is already given{_earlier(lines, number)}; keep one"
    else:
        remedy = next((r for pattern, r in _MISTAKES if re.search(pattern, unquoted)), cause)
        if remedy == cause and not found:
            remedy = "the file ends in the middle of an entry; is it truncated?"
    return f"{path}, line {number}: not valid TOML in `{code[:80]}`: {remedy}"


def _earlier(lines: list[str], number: int) -> str:
    def name(line: str) -> str:
        return re.split("[=#]", line)[0].strip()

    same = (n for n in range(number - 1, 0, -1) if name(lines[n - 1]) == name(lines[number - 1]))
    return next((f" in line {n}" for n in same), "")
