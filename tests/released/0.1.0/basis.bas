HiGHS_basis_file v2
Valid
# Columns 2
doors 1
windows 1
# Rows 3
metal 1
wood 2
glass 2
