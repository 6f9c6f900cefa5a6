* A bakery's day: how many trays of each product give the most profit?
NAME          BAKERY
OBJSENSE
    MAX
ROWS
 N  profit
 L  flour
 L  butter
 L  oven
 G  plain
COLUMNS
    bread     profit    14             flour     6
    bread     oven      .75            plain     1
    rolls     profit    11             flour     4
    rolls     butter    .5             oven      .4
    rolls     plain     1
    cakes     profit    32             flour     3
    cakes     butter    2.5            oven      1
RHS
    RHS       profit    120            flour     180
    RHS       butter    30             oven      24
    RHS       plain     20
BOUNDS
 UP BND       rolls     15
 LO BND       cakes     2
ENDATA
