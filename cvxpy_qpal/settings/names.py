"""The solver names that CVXPY users pass, and the algorithm behind each."""

QPPAL = "QPPAL"
QPPAL_ALM = "QPPAL_ALM"
QPPAL_CQP = "QPPAL_CQP"
QPPAL_DQP = "QPPAL_DQP"
QPPAL_IPPMM = "QPPAL_IPPMM"

ALGORITHMS = {
    QPPAL: "auto",
    QPPAL_ALM: "alm",
    QPPAL_CQP: "cqp",
    QPPAL_DQP: "dqp",
    QPPAL_IPPMM: "ippmm",
}
WITH_CONES = ("auto", "ippmm")  # the others take only cones that disguise a QP
