"""Signs that the values of a file are not what they were read as: one strength for each specimen of one population.

jss looks at the order of the rows, and at the other columns. It judges from their values, so titles may be in any
language. In a large file it reads up to 2,000 rows of them. Each warning gives the options that mend it.

`go_no_go`
    The strengths go down after a failure and up after a survivor. Or many specimens share a few levels, and more fail
    at the higher ones.
`groups`
    A column's labels part the specimens into groups that differ, by an analysis of variance that allows for named
    batches, conditions, sizes and modes. A grade or pass mark that follows from the values does not count.
`curve`
    The values change smoothly from row to row, unlike sorted specimens, as in the record of one test.
`unused_spread`
    A column is called a standard deviation, or it and a column of sample sizes have the proportions of one.
"""
