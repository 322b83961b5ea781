// Stands in for the package `debug`, which stdlib's functions log through. It would bring Node's `tty` into the bundle.
module.exports = () => () => {};
