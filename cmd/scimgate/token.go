package main

import (
	"fmt"

	"github.com/scimgate/scimgate/internal/auth"
)

type tokenCommand struct{}

func (tokenCommand) Run() error {
	token, digest := auth.NewToken()
	_, err := fmt.Printf(`# Give this token to the identity provider. It is not stored anywhere.
%s

# Put this line into the provider's [[tenants.NAME.credentials]] table.
token_sha256 = "%x"
`, token, digest[:])
	return err
}
