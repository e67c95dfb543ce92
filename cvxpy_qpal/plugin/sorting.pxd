cpdef tuple split_places(const long long[::1] place, long long height)
cpdef tuple by_rows(
    const int[::1] row, const int[::1] column, const double[::1] weight,
    const int[::1] target, const double[::1] sign,
)
