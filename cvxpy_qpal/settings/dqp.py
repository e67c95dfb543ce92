"""Settings of the DQP engine."""

from cvxpy_qpal.settings.declaration import Group


class DqpSettings(Group):
    pass
