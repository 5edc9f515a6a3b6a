"""The paper's house-price study, redone: ``python -m tvgroup.replication --out DIR``.

It uses only tvgroup's public interface, and adds nothing to it. To model a study of your own on
it, start with `study.py`, which holds the fits, and `exhibits.py`, which holds the tables and
figures.
"""

__all__: list[str] = []
