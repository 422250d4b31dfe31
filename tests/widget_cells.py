"""The part of a notebook that its widget needs, so that trying a widget does not redraw every figure."""

import ast


def _names(node, context):
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, context)}


def cells_for_widget(notebook):
    """Two sources: the imports and the statements that the widget depends on, and the widget's own cell."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    last = next(i for i, cell in enumerate(cells) if "widget" in cell.metadata.get("tags", ()))
    needed, kept = _names(ast.parse(cells[last].source), ast.Load), []
    for statement in reversed(ast.parse("\n".join(cell.source for cell in cells[:last])).body):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            kept.append(statement)
            continue
        targets = statement.targets if isinstance(statement, ast.Assign) else []
        defines = {name for target in targets for name in _names(target, ast.Store)} | {getattr(statement, "name", "")}
        if defines & needed:
            kept.append(statement)
            needed |= _names(statement, ast.Load)
    return "\n".join(ast.unparse(statement) for statement in reversed(kept)), cells[last].source
