package gateway

import (
	"errors"
	"net/http"

	"github.com/scimgate/scimgate/ratelimit"
)

// Resolver finds out who sent a request.
type Resolver interface {
	// Resolve fails with [ErrUnauthenticated] if the request has no valid
	// credential, and with [ErrNoTenant] if a valid one names no tenant. Any other
	// error means that the credential cannot be checked at present.
	// Errors are logged, so they hold no secret.
	Resolve(r *http.Request) (Caller, error)
}

// The errors of a [Resolver], which may wrap them to log a reason.
var (
	ErrUnauthenticated = errors.New("no valid credential")
	ErrNoTenant        = errors.New("the credential names no tenant")
)

// Caller is an authenticated client.
type Caller struct {
	Tenant string
	// Client names the credential in logs, and is the key of its own limit.
	Client      string
	Permissions Permissions
	// Limit applies to this client, on top of the tenant's.
	Limit ratelimit.Limit
	// UserName, unless "", is the user whom /Me stands for.
	UserName string
	// UnavailableAs429 turns each 503 into 429, the only status that Okta retries.
	UnavailableAs429 bool
}

// Permissions is a set of things that a caller may do.
type Permissions uint

// The single permissions, and all of them together.
const (
	ReadUsers Permissions = 1 << iota
	CreateUsers
	UpdateUsers
	DeleteUsers
	ReadGroups
	CreateGroups
	UpdateGroups
	DeleteGroups
	// SetPasswords is needed beside CreateUsers or UpdateUsers to write a password.
	SetPasswords

	AllPermissions = SetPasswords<<1 - 1
)
