"""The part of a notebook that a widget or an exercise needs, so that trying one does not redraw every figure."""

import ast
import re
import symtable


def _reads_and_writes(source):
    """The global names that this code uses, and those that it binds or changes an item of."""
    top = symtable.symtable(source, "cell", "exec")
    reads, tables = set(), [top]
    while tables:
        table = tables.pop()
        reads |= {each.get_name() for each in table.get_symbols() if each.is_referenced() and each.is_global()}
        tables += table.get_children()
    writes = {each.get_name() for each in top.get_symbols() if each.is_assigned()}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
            reads.add(node.target.id)
        if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store) and not source.startswith("def "):
            writes.add(ast.unparse(node.value))
    return reads, writes


def _needed_before(statement, needed):
    """The names that must exist before this statement, if these are needed after it."""
    reads, writes = _reads_and_writes(ast.unparse(statement))
    return (needed - writes if isinstance(statement, ast.Assign) else needed) | reads


def needed_for(source, cells):
    """The imports of these cells, and the statements that the source depends on."""
    needed, kept = set(), []
    for statement in reversed(ast.parse(source).body):
        needed = _needed_before(statement, needed)
    for statement in reversed(ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code")).body):
        text = ast.unparse(statement)
        if isinstance(statement, ast.Import | ast.ImportFrom) or _reads_and_writes(text)[1] & needed:
            kept.append(text)
            needed = _needed_before(statement, needed)
    return "\n".join(reversed(kept))


def _widget(notebook):
    return next(i for i, cell in enumerate(notebook.cells) if "widget" in cell.metadata.get("tags", ()))


def cells_for_widget(notebook):
    """Two sources: what the widget depends on, and its own cell."""
    widget = notebook.cells[_widget(notebook)].source
    return needed_for(widget, notebook.cells[: _widget(notebook)]), widget


def python_blocks(markdown):
    return "\n".join(re.findall(r"```python\n(.*?)```", markdown, re.DOTALL))


def stated_output(source):
    """What the comments after its calls of `print` say that the source prints."""
    return re.findall(r"print\(.*\)  # (.*)", source)


def cells_for_answers(notebook):
    """Two sources: what the answers to the exercises depend on, and the answers."""
    answers = python_blocks(notebook.cells[-1].source)
    return needed_for(answers, notebook.cells[: _widget(notebook)]), answers
