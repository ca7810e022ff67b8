// Command scimgate gives Active Directory, OpenLDAP and REST APIs a SCIM 2.0 face.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"
	"github.com/redis/go-redis/v9/logging"

	"github.com/scimgate/scimgate/internal/app"
	"github.com/scimgate/scimgate/internal/config"
)

// The exit codes beside 0.
const (
	exitFailure = 1
	exitUsage   = 2
)

// errReported fails a command that has already said why.
var errReported = errors.New("already reported")

type commands struct {
	Serve   serveCommand   `cmd:"" help:"Run the gateway."`
	Demo    demoCommand    `cmd:"" help:"Run the gateway on sample data, with nothing to set up."`
	Init    initCommand    `cmd:"" help:"Write a config file for an OpenLDAP or Active Directory server."`
	Check   checkCommand   `cmd:"" help:"Examine a config file and the backends that it names."`
	Explain explainCommand `cmd:"" help:"Show what a SCIM request would ask of the backend, without writing."`
	Token   tokenCommand   `cmd:"" help:"Make a strong token, and the line for the config file."`
	Version versionCommand `cmd:"" help:"Print the version."`

	VersionFlag kong.VersionFlag `name:"version" hidden:""`
}

type configFlag struct {
	Config string `short:"c" required:"" env:"SCIMGATE_CONFIG" placeholder:"FILE" help:"The config file."`
}

func main() {
	logging.Disable() // go-redis would print plain text among the log's records.
	app.PaceCollector()
	os.Exit(run(os.Args[1:]))
}

func run(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.

	parser := kong.Must(new(commands),
		kong.Name("scimgate"),
		kong.Description("A SCIM 2.0 gateway to Active Directory, OpenLDAP and REST APIs."),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Vars{"listen": config.DefaultListen, "admin_listen": config.DefaultAdminListen, "version": versionLine()},
		kong.BindTo(ctx, (*context.Context)(nil)),
	)
	if len(args) == 0 {
		args = []string{"--help"}
	}
	command, err := parser.Parse(args)
	if err != nil {
		fmt.Fprintf(os.Stderr, "scimgate: %v\nRun scimgate --help for the usage.\n", err)
		return exitUsage
	}
	if err = command.Run(); err == nil {
		return 0
	}
	if !errors.Is(err, errReported) {
		fmt.Fprintln(os.Stderr, err)
	}
	return exitFailure
}
