"""Settings of the CQP engine."""

from cvxpy_qpal.settings.declaration import Group


class CqpSettings(Group):
    pass
