package main

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/scimgate/scimgate/internal/check"
)

type checkCommand struct {
	configFlag
	Tenant  string        `placeholder:"NAME" help:"Examine only this tenant's backend."`
	JSON    bool          `help:"Print the findings as JSON."`
	Offline bool          `xor:"depth" help:"Examine the file alone, and connect to nothing."`
	Write   bool          `xor:"depth" help:"Also create, find, disable and delete a temporary user."`
	Timeout time.Duration `default:"30s" help:"The most time to spend on one server."`
}

func (c checkCommand) Validate() error {
	if c.Timeout <= 0 {
		return errors.New("--timeout must be above zero")
	}
	return nil
}

func (c checkCommand) Run(ctx context.Context) error {
	report := check.Run(ctx, check.Options{File: c.Config, Tenant: c.Tenant, Offline: c.Offline, Write: c.Write, Timeout: c.Timeout})
	write := report.WriteText
	if c.JSON {
		write = report.WriteJSON
	}
	if err := write(os.Stdout); err != nil || report.OK {
		return err
	}
	return errReported
}
