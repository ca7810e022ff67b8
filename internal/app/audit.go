package app

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"

	"github.com/scimgate/scimgate/internal/config"
)

// auditLog is where audit records go. A reload moves it, or reopens it after rotation.
type auditLog struct {
	logger *slog.Logger

	mu  sync.Mutex
	out io.WriteCloser
}

// records returns the logger that the gateway writes to, or nil if there is no audit log.
func (a *auditLog) records(settings config.Audit) *slog.Logger {
	if settings == (config.Audit{}) {
		return nil
	}
	return slog.New(slog.NewJSONHandler(a, nil))
}

// open carries on in the place that settings name. If it fails, the old place stays.
func (a *auditLog) open(settings config.Audit) error {
	switch {
	case settings.File != "":
		file, err := os.OpenFile(settings.File, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
		if err != nil {
			return fmt.Errorf("audit.file: %w", err)
		}
		a.replace(file)
	case settings.Stdout:
		a.replace(unclosable{os.Stdout})
	default:
		a.replace(nil)
	}
	return nil
}

func (a *auditLog) close() {
	a.replace(nil)
}

func (a *auditLog) replace(out io.WriteCloser) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.out != nil {
		if err := a.out.Close(); err != nil {
			a.logger.Error("cannot close the audit log", "error", err)
		}
	}
	a.out = out
}

// Write puts a record that cannot be written into the main log, so that a full disk loses none.
func (a *auditLog) Write(record []byte) (n int, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	err = os.ErrClosed
	if a.out != nil {
		n, err = a.out.Write(record)
	}
	if err != nil {
		a.logger.Error("cannot write to the audit log", "error", err, "record", string(record))
	}
	return n, err
}

type unclosable struct{ io.Writer }

func (unclosable) Close() error { return nil }
