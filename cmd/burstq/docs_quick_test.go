//go:build unix && !long

package main

const runsGuides = false
