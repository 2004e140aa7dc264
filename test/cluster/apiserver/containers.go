package main

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// A real kubelet starts at ten seconds, and doubles it in the same way.
const firstBackOff = 250 * time.Millisecond

var slowImage = regexp.MustCompile(`slow-(\d{1,6})`)

// lifetime is what a pod expects of one of its containers.
type lifetime struct {
	// finishes is true of an init container, and of any in a pod that does not always restart.
	finishes bool
	// retried says whether it is started again after a failure.
	retried bool
}

// containerAt tells from its image's name what has become of a container that began at `began`. `changes` is when
// that answer will be different, or zero if it never will.
func containerAt(now, began time.Time, container corev1.Container, life lifetime) (status corev1.ContainerStatus, changes time.Time) {
	image := container.Image
	running := corev1.ContainerState{Running: &corev1.ContainerStateRunning{StartedAt: seconds(began)}}
	done := began.Add(delayOf(image))

	status = corev1.ContainerStatus{Name: container.Name, Image: image}
	switch {
	case strings.Contains(image, "pull-error"):
		status.State = waiting("ImagePullBackOff", fmt.Sprintf("Back-off pulling image %q", image))
	case strings.Contains(image, "crash") && life.retried:
		crashed, backOff := began, firstBackOff
		for status.RestartCount = 1; !now.Before(crashed.Add(backOff)); status.RestartCount++ {
			crashed, backOff = crashed.Add(backOff), 2*backOff
		}
		status.State = waiting("CrashLoopBackOff", "back-off restarting failed container "+container.Name)
		status.LastTerminationState = exited(1, crashed, crashed)
		changes = crashed.Add(backOff)
	case strings.Contains(image, "crash"):
		status.State = exited(1, began, began)
	case strings.Contains(image, "never-ready"):
		status.State = running
	case now.Before(done):
		status.State, changes = running, done
	case life.finishes:
		status.State = exited(0, began, done)
	default:
		status.State, status.Ready = running, true
	}
	status.Started = new(status.State.Running != nil)
	return status, changes
}

// delayOf is how long a container takes to become ready, or to finish.
func delayOf(image string) time.Duration {
	if match := slowImage.FindStringSubmatch(image); match != nil {
		return time.Duration(must(strconv.Atoi(match[1]))) * time.Second
	}
	return 0
}

func waiting(reason, message string) corev1.ContainerState {
	return corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: reason, Message: message}}
}

func exited(code int32, began, ended time.Time) corev1.ContainerState {
	reason := "Completed"
	if code != 0 {
		reason = "Error"
	}
	return corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{
		ExitCode: code, Reason: reason, StartedAt: seconds(began), FinishedAt: seconds(ended),
	}}
}

// seconds rounds a time as the API server does, so that a status that has not changed compares as equal.
func seconds(moment time.Time) metav1.Time {
	return metav1.NewTime(moment.Truncate(time.Second))
}
