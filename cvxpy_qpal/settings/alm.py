"""Settings of the QPALM engine."""

from cvxpy_qpal.settings.declaration import Group


class AlmSettings(Group):
    pass
