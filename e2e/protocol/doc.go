// Package protocol holds end-to-end tests of SCIM itself, and of the dialects of
// identity providers, through the built binary against real directories.
package protocol
