"""Adds calls of recorder.c to textual IR (LLVM 19 or later, with debug information, after mem2reg)."""

import re
from dataclasses import dataclass, field

NAME = r'(?:[-\w.$]+|"[^"]*")'
VALUE = re.compile(rf"\s*#dbg_value\(ptr ([%@]{NAME}), (!\d+), !DIExpression\(\),")
INDIRECT_CALL = re.compile(rf"\s*(?:%{NAME} = )?(?:tail )?(?:call|invoke) [^@]*? (%{NAME})\(.*!dbg (!\d+)")
FUNCTION = re.compile(rf"^(define|declare) [^@]*(@{NAME})\(.*$", re.MULTILINE)
CONTINUATION = re.compile(r"\n +(?=to label |cleanup\b|catch |filter )")
PHI = re.compile(r" = phi ptr .*")
GAPS = ("global i8 0", "global i8 1", "constant i8 1", "constant ptr @flare_functions")
"""One for each section, so that the end of a global is not the start of the next."""
POINTER_TAGS = ("DW_TAG_pointer_type", "DW_TAG_reference_type", "DW_TAG_rvalue_reference_type")


@dataclass
class Instrumented:
    """The program, and what the numbers in its trace stand for."""

    lines: list[str] = field(default_factory=list)
    variables: list[tuple[str, str]] = field(default_factory=list)
    """The function's name, and the variable's as flare-aa takes it."""
    parameters: set[int] = field(default_factory=set)
    """The variables that are parameters."""
    sites: list[tuple[str, int, int]] = field(default_factory=list)
    """The file's own name, line and column."""
    functions: list[str] = field(default_factory=list)
    """Their symbols."""


def instrument(text: str) -> Instrumented:
    metadata = dict(re.findall(r"^(!\d+) = (.*)$", text, re.MULTILINE))
    result = Instrumented()

    def attribute(node: str, name: str) -> str:
        found = re.search(rf'\b{name}: "?([^",)]*)', metadata[node])
        return found[1] if found else ""

    def source_name(header: str, symbol: str) -> str:
        subprogram = re.search(r"!dbg (!\d+)", header)
        return attribute(subprogram[1], "name") if subprogram else symbol[1:].strip('"')

    def is_pointer(variable: str) -> bool:
        """A small struct or a union can live in a pointer value too."""
        node = attribute(variable, "type")
        while attribute(node, "tag") in ("DW_TAG_typedef", "DW_TAG_const_type", "DW_TAG_volatile_type"):
            node = attribute(node, "baseType")
        return attribute(node, "tag") in POINTER_TAGS and bool(attribute(variable, "name"))

    def position(location: str) -> tuple[str, int, int]:
        """Flare places inlined code that has no line at its call."""
        while attribute(location, "line") == "0" and attribute(location, "inlinedAt"):
            location = attribute(location, "inlinedAt")
        file = attribute(attribute(attribute(location, "scope"), "file"), "filename").rpartition("/")[2]
        return file, int(attribute(location, "line") or 0), int(attribute(location, "column") or 0)

    def add_body(header: str, symbol: str, body: list[str]) -> None:
        function = source_name(header, symbol)
        scope = symbol[1:] if symbol.startswith("@_Z") else function
        held = dict.fromkeys(m[2] for line in body if (m := VALUE.match(line)))
        index = {variable: number for number, variable in enumerate(filter(is_pointer, held))}
        frame = f"ptr %flare.frame, i32 {len(result.variables)}, i32 {len(index)}"
        for variable in index:
            if attribute(variable, "arg"):
                result.parameters.add(len(result.variables))
            line = attribute(variable, "line")
            result.variables.append((function, f"{scope}:{attribute(variable, 'name')}" + (line and f"@{line}")))
        array = f"[{len(index)} x ptr]"
        if body[0].endswith(":"):
            result.lines.append(body.pop(0))
        result.lines += [f"%flare.frame = alloca {array}", f"store {array} zeroinitializer, ptr %flare.frame"]
        waiting: list[str] = []
        for line in body:
            if value := VALUE.match(line):
                if value[2] in index:
                    waiting.append(f"call void @flare_value({frame}, i32 {index[value[2]]}, ptr {value[1]})")
                continue
            if call := INDIRECT_CALL.match(line):
                waiting.append(f"call void @flare_call(i32 {len(result.sites)}, ptr {call[1]})")
                result.sites.append(position(call[2]))
            if " landingpad " not in line and "#dbg_" not in line:
                result.lines += waiting
                waiting = []
            result.lines.append(line)

    # Flare takes distinct constants for distinct objects, so the linker must not merge them.
    text = CONTINUATION.sub(" ", text.replace(" unnamed_addr constant ", " constant "))
    # A variable that is not set yet would hold whatever its register does.
    text = PHI.sub(lambda phi: re.sub(r"\[ (?:undef|poison),", "[ null,", phi[0]), text)
    lines = iter(text.splitlines())
    for number, line in enumerate(lines):
        result.lines.append(line)
        if line.startswith("@"):
            result.lines += [f"@flare.gap.{number}.{kind} = internal {gap}" for kind, gap in enumerate(GAPS)]
        if (header := FUNCTION.match(line)) and header[1] == "define":
            add_body(line, header[2], list(iter(lambda: next(lines), "}")))
            result.lines.append("}")

    headers = [m for m in FUNCTION.finditer(text) if not m[2].startswith("@llvm.") and "extern_weak" not in m[0]]
    result.functions = [m[2][1:].strip('"') for m in headers]
    table = "".join(f"ptr {m[2]}, " for m in headers)
    result.lines += [
        f"@flare_functions = constant [{len(headers) + 1} x ptr] [{table}ptr null]",
        "declare void @flare_call(i32, ptr)",
        "declare void @flare_value(ptr, i32, i32, i32, ptr)",
    ]
    return result
