cdef struct Triple:
    double x, y, z


cdef struct Frame:
    Triple a, b, c


cdef inline Triple triple(double x, double y, double z) noexcept nogil:
    cdef Triple u
    u.x, u.y, u.z = x, y, z
    return u


cdef inline double inner(Triple u, Triple v) noexcept nogil:
    return u.x * v.x + u.y * v.y + u.z * v.z


cdef inline Triple cross(Triple u, Triple v) noexcept nogil:
    return triple(u.y * v.z - u.z * v.y, u.z * v.x - u.x * v.z, u.x * v.y - u.y * v.x)


cdef inline Triple times(double f, Triple u) noexcept nogil:
    return triple(f * u.x, f * u.y, f * u.z)


cdef inline Triple along(Triple u, double f, Triple v) noexcept nogil:
    return triple(u.x + f * v.x, u.y + f * v.y, u.z + f * v.z)


cdef inline Triple coordinates(Frame frame, Triple v) noexcept nogil:
    return triple(inner(frame.a, v), inner(frame.b, v), inner(frame.c, v))


cdef inline Triple combination(Frame frame, Triple f) noexcept nogil:
    return along(along(times(f.x, frame.a), f.y, frame.b), f.z, frame.c)


cdef inline Triple load(double* place) noexcept nogil:
    return triple(place[0], place[1], place[2])


cdef inline void store(double* place, Triple u) noexcept nogil:
    place[0], place[1], place[2] = u.x, u.y, u.z


cdef Frame diagonalised(Triple first, Triple second, Triple third, double shift) noexcept nogil
