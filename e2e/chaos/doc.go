// Package chaos provisions through the built binary while servers and connections fail,
// and holds the directory against a model of all that was acknowledged.
package chaos
