package main

import (
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	podutil "k8s.io/kubernetes/pkg/api/v1/pod"
)

// The exit code of a process that SIGTERM ended.
const terminatedBySignal = 143

// advance brings a pod's status up to now. It returns when the status will next change, or zero if it never will.
func advance(pod *corev1.Pod, began, now time.Time) (changes time.Time) {
	status, policy := &pod.Status, pod.Spec.RestartPolicy
	initialized := true
	observe := func(container corev1.Container, life lifetime) corev1.ContainerStatus {
		if !initialized {
			return corev1.ContainerStatus{
				Name: container.Name, Image: container.Image, State: waiting("PodInitializing", ""), Started: new(false),
			}
		}
		one, next := containerAt(now, began, container, life)
		if !next.IsZero() && (changes.IsZero() || next.Before(changes)) {
			changes = next
		}
		return one
	}

	status.InitContainerStatuses, status.ContainerStatuses = nil, nil
	for _, container := range pod.Spec.InitContainers {
		sidecar := podutil.IsRestartableInitContainer(&container)
		one := observe(container, lifetime{finishes: !sidecar, retried: sidecar || policy != corev1.RestartPolicyNever})
		if succeeded(one) {
			one.Ready = true
			began = began.Add(one.State.Terminated.FinishedAt.Sub(one.State.Terminated.StartedAt.Time))
		} else if !sidecar || !*one.Started {
			initialized = false
		}
		status.InitContainerStatuses = append(status.InitContainerStatuses, one)
	}
	for _, container := range pod.Spec.Containers {
		life := lifetime{finishes: policy != corev1.RestartPolicyAlways, retried: policy != corev1.RestartPolicyNever}
		status.ContainerStatuses = append(status.ContainerStatuses, observe(container, life))
	}

	status.Phase = phaseOf(status)
	setCondition(pod, corev1.PodScheduled, true, "", "")
	setCondition(pod, corev1.PodInitialized, initialized, "ContainersNotInitialized", "")
	setReadiness(pod)
	return changes
}

// stop ends whatever still runs in a pod that is being deleted.
func stop(pod *corev1.Pod, now time.Time) {
	pod.Status.Phase = corev1.PodFailed
	for index, one := range pod.Status.ContainerStatuses {
		if running := one.State.Running; running != nil {
			one.State, one.Ready, one.Started = exited(terminatedBySignal, running.StartedAt.Time, now), false, new(false)
			pod.Status.ContainerStatuses[index] = one
		}
	}
	setReadiness(pod)
}

func phaseOf(status *corev1.PodStatus) corev1.PodPhase {
	some := func(holds func(corev1.ContainerStatus) bool) bool {
		return slices.ContainsFunc(status.ContainerStatuses, holds)
	}
	switch {
	case slices.ContainsFunc(status.InitContainerStatuses, failed):
		return corev1.PodFailed
	case some(func(one corev1.ContainerStatus) bool { return !hasRun(one) }):
		return corev1.PodPending
	case some(func(one corev1.ContainerStatus) bool { return one.State.Terminated == nil }):
		return corev1.PodRunning
	case some(failed):
		return corev1.PodFailed
	default:
		return corev1.PodSucceeded
	}
}

func setReadiness(pod *corev1.Pod) {
	var unready []string
	for _, one := range allContainers(&pod.Status) {
		if !one.Ready {
			unready = append(unready, one.Name)
		}
	}
	reason, message := "ContainersNotReady", fmt.Sprintf("containers with unready status: %v", unready)
	switch pod.Status.Phase {
	case corev1.PodSucceeded:
		reason, message = "PodCompleted", ""
	case corev1.PodFailed:
		reason, message = "PodFailed", ""
	}
	ready := len(unready) == 0 && pod.Status.Phase == corev1.PodRunning
	setCondition(pod, corev1.ContainersReady, ready, reason, message)
	setCondition(pod, corev1.PodReady, ready, reason, message)
}

// setCondition gives the reason and the message only to a condition that does not hold.
func setCondition(pod *corev1.Pod, kind corev1.PodConditionType, holds bool, reason, message string) {
	condition := corev1.PodCondition{Type: kind, Status: corev1.ConditionTrue}
	if !holds {
		condition.Status, condition.Reason, condition.Message = corev1.ConditionFalse, reason, message
	}
	podutil.UpdatePodCondition(&pod.Status, &condition)
}

func allContainers(status *corev1.PodStatus) []corev1.ContainerStatus {
	return slices.Concat(status.InitContainerStatuses, status.ContainerStatuses)
}

func hasRun(one corev1.ContainerStatus) bool {
	return one.State.Running != nil || one.State.Terminated != nil || one.RestartCount > 0
}

func succeeded(one corev1.ContainerStatus) bool {
	return one.State.Terminated != nil && one.State.Terminated.ExitCode == 0
}

func failed(one corev1.ContainerStatus) bool {
	return one.State.Terminated != nil && one.State.Terminated.ExitCode != 0
}
