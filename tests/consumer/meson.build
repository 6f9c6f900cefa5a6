# Another project's build: it uses an installed activeset, or else the one in subprojects/activeset.
project('consumer', 'fortran')

test('consumer', executable('consumer', 'consumer.f90', dependencies: dependency('activeset')))
