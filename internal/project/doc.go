// Package project holds the tests of the repository as a whole: its layers, its
// exported names, its documentation and its ways of being installed.
package project
