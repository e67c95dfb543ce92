from cvxpy_qpal.core.problem cimport Point, Problem, Reduction


cpdef void evaluate(Problem problem, Point point)
cpdef void carry_back(Reduction reduction, Point reduced, Point original)
cpdef void carry_back_conflict(Reduction reduction, Point reduced, Point original)
cpdef void carry_forward(Reduction reduction, Point original, Point reduced)
cpdef void carry_back_direction(Reduction reduction, Point reduced, Point original)
cpdef Point carried(Reduction reduction, Point original)
