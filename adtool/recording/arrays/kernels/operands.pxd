cpdef bint holds_ours(item, bint or_buffers=*) except -1
cpdef object plain_within(item)
cpdef object identifiers_within(item)
