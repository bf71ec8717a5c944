package agent

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"time"

	"crnode/internal/child"
	"crnode/scheduler"
)

const (
	// After slowStart, or slowAnswer, a line says what is being waited for.
	slowStart, slowAnswer = 10 * time.Second, 3 * time.Second
	// lastWords is how long a program may take to end.
	lastWords     = 3 * time.Second
	longestAnswer = 1 << 20
)

// Command is a line for the shell that starts a program.
type Command struct {
	Line string
	// Stderr gets the program's.
	Stderr io.Writer
	Log    *slog.Logger
}

// Program is a policy in virtual time: the run waits for each answer, and ends at one that is wrong.
type Program struct {
	Command
	cmd      *exec.Cmd
	kill     context.CancelFunc
	release  func() bool
	input    io.WriteCloser
	output   *os.File
	answers  *bufio.Scanner
	question []byte
	views    views
	// greeting is its answer to the setup.
	greeting answer
	// ended is closed once the program has.
	ended chan struct{}
	// awaited is the slot after that of the open question, or zero.
	awaited  atomic.Int64
	watching sync.Once
}

// Start starts a program, and waits until it is ready. If ctx ends while an answer is awaited, the program is killed.
func (c Command) Start(ctx context.Context, s Setup) (p *Program, err error) {
	p = &Program{Command: c, ended: make(chan struct{})}
	life, kill := context.WithCancel(context.Background())
	p.cmd, p.kill = child.Shell(life, c.Line), kill
	// The pipe is our own, so that answers which it holds can still be read after the program has ended.
	output, theirs, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	p.output, p.cmd.Stdout, p.cmd.Stderr = output, theirs, c.Stderr
	if p.input, err = p.cmd.StdinPipe(); err == nil {
		err = p.cmd.Start()
	}
	if err = errors.Join(err, theirs.Close()); err != nil {
		return nil, errors.Join(err, output.Close())
	}
	go func() {
		_ = p.cmd.Wait()
		close(p.ended)
	}()
	p.answers = bufio.NewScanner(output)
	p.answers.Buffer(nil, longestAnswer)
	p.release = context.AfterFunc(ctx, func() { time.AfterFunc(lastWords/3, p.abandon) })
	if err := p.greet(s); err != nil {
		p.Close()
		return nil, p.failure(err)
	}
	return p, nil
}

// WantsTries reports whether it has asked for tries in later rounds.
func (p *Program) WantsTries() bool { return p.greeting.MoreTries }

// Decentralised reports whether each user chooses by itself.
func (p *Program) Decentralised() bool { return p.greeting.View == usersView }

// abandon also ends a wait for an answer.
func (p *Program) abandon() {
	p.kill()
	_ = p.output.Close()
}

// greet passes on what a program prints while it starts, since libraries do.
func (p *Program) greet(s Setup) error {
	defer time.AfterFunc(slowStart, func() {
		p.Log.Warn(`still waiting for the policy's program to print {"ready":true}; check that it is flushing each line`, "command", p.Line)
	}).Stop()
	// A program that ends at once is better told of by how it ended.
	_, _ = p.input.Write(s.line())
	for {
		line, err := p.read()
		if err != nil {
			return fmt.Errorf("before it was ready, %w", err)
		}
		a, err := parseAnswer(line)
		if a.Ready {
			p.greeting = a
			p.views, err = newViews(a.View, s)
			return err
		}
		if err == nil {
			return errors.New(`it must answer the setup with {"ready":true}`)
		}
		_, _ = fmt.Fprintf(p.Stderr, "%s\n", line)
	}
}

// read returns the next line that is not empty, or how the program ended.
func (p *Program) read() ([]byte, error) {
	for p.answers.Scan() {
		if line := bytes.TrimSpace(p.answers.Bytes()); len(line) > 0 {
			return line, nil
		}
	}
	if errors.Is(p.answers.Err(), bufio.ErrTooLong) {
		return nil, fmt.Errorf("it printed a line of over %d bytes", longestAnswer)
	}
	select {
	case <-p.ended:
		return nil, fmt.Errorf("it ended with %v", p.cmd.ProcessState)
	case <-time.After(lastWords):
		return nil, errors.New("it closed its standard output")
	}
}

func (p *Program) failure(err error) error { return fmt.Errorf("the policy %q: %w", p.Line, err) }

// Decide implements [scheduler.Adaptive].
func (p *Program) Decide(dst scheduler.Assignment, s *scheduler.Situation, _ *rand.Rand) error {
	p.question = appendQuestion(p.question[:0], s, p.views)
	p.watching.Do(func() { go p.watch() })
	p.awaited.Store(s.Slot + 1)
	_, _ = p.input.Write(p.question) // reading tells more of a failure
	line, err := p.read()
	p.awaited.Store(0)
	if err != nil {
		return p.failure(err)
	}
	a, err := parseAnswer(line)
	if err == nil {
		err = a.assign(dst, s.Slot, len(s.Problem.Delivery))
	}
	if err != nil {
		return p.failure(err)
	}
	return nil
}

// watch warns once of a question that stays open. It looks now and then, since a timer for each would slow the slots.
func (p *Program) watch() {
	const looks = 10
	ticker := time.NewTicker(slowAnswer / looks)
	defer ticker.Stop()
	var last int64
	for same := 0; same < looks; {
		select {
		case <-p.ended:
			return
		case <-ticker.C:
		}
		same++
		if now := p.awaited.Load(); now == 0 || now != last {
			last, same = now, 0
		}
	}
	p.Log.Warn("the policy's program has not answered for "+slowAnswer.String()+
		"; check that it is flushing each line, as print(…, flush=True) does", "command", p.Line, "slot", last-1)
}

// Close ends the program's input, and kills it unless it then ends by itself.
func (p *Program) Close() {
	p.release()
	_ = p.input.Close()
	select {
	case <-p.ended:
	case <-time.After(lastWords):
	}
	p.abandon()
	<-p.ended
}
