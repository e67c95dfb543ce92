"""The sparse certificates from which `explain` names its causes."""
