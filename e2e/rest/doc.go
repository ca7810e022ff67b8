// Package rest tests REST tenants through the built binary: the answer to each failure of an API, and one gateway in front of another.
package rest
