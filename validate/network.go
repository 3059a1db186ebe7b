package validate

// networkMethods lists the solvers of networks of slotted queues.
func networkMethods() []method {
	return nil
}
