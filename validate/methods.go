package validate

import "slices"

// methods lists the solvers in the order that they run and print.
func methods() []method {
	return slices.Concat(totalMethods(), classMethods(), networkMethods(), fluidMethods())
}
