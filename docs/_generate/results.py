"""The columns of a result, from `hydrodask.engine.columns`."""

from docs._generate.markdown import code, table
from hydrodask.engine.columns import declared


def columns(name: str) -> str:
    """Tabulate a result's columns. Where it has all those of another result, link to that."""
    sets = declared.column_sets()
    linked = [other for other in sets[name].get("has", ()) if "of" in sets.get(other, ())]
    rows = [
        (code(*column.names), column.unit, column.meaning, column.only)
        for column in declared.columns(name, but=frozenset(linked))
    ]
    texts = [f"(columns-{name})="]
    if linked:
        texts.append(f"The columns of {' and '.join(f'[](#columns-{other})' for other in linked)}.")
    if rows:
        texts.append(table(("Name", "Unit", "Meaning", "Only with"), rows))
    return "\n\n".join(texts)
