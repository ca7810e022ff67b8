// Package setup tests `scimgate init` and `scimgate check` through the built binary, against real directories.
package setup
