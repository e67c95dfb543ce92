"""Settings of the Krylov engine."""

from cvxpy_qpal.settings.declaration import Group


class KrylovSettings(Group):
    pass
