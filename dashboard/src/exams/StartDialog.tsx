import { useState } from "preact/hooks";
import { FlowAlarmNotice } from "../alarms/FlowAlarmNotice";
import { call, type FieldValues } from "../api/client";
import type { Exam, Session } from "../api/types";
import { LaserStart } from "../lab-protocols/LaserStart";
import type { Offer } from "../lab-protocols/state";
import { SavedSteps } from "../lab-protocols/StepSummary";
import { SubjectInput } from "../record/SubjectInput";
import { sessionOf, titleOf } from "../state/recording";
import { go } from "../state/router";
import { Labelled } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { FieldForm } from "../ui/Fields";
import { Notice } from "../ui/layout";
import { FirstDevice, FurtherDevices } from "./DeviceFields";
import { Presets } from "./Presets";
import { appliesTo, ExaminerInput, lastExaminer, PlaceFields, requestOf, type Place } from "./setup";

/** What a subject's page fills in. */
interface Prefill {
  subject: string;
  /** The subject's last examination of this kind. */
  last?: Exam;
  examiner?: string | null;
}

function firstDevices(free: string[], last?: Exam): string[] {
  return last?.devices.every((name) => free.includes(name)) ? last.devices : free.slice(0, 1);
}

const firstPlace = (last?: Exam) =>
  (last ? { site: last.site ?? "", side: last.side ?? undefined } : {}) as Place;

/** What was measured on the subject, such as an arm's pressure, is measured again. */
function firstValues({ subject_params }: Offer, last?: Exam): FieldValues {
  const kept = Object.entries(last?.params ?? {}).filter(([name]) => !subject_params.includes(name));
  return Object.fromEntries(kept) as FieldValues;
}

function RecordingNotice({
  device,
  session,
  subject,
}: {
  device: string;
  session: Session;
  subject: string;
}) {
  const recording = `${device} is recording ${titleOf(session)}`;
  if (subject.trim() === (session.subject ?? "").trim())
    return (
      <Notice level="neutral">
        {recording}, and the examination joins that recording. For another subject, stop it first.
      </Notice>
    );
  return (
    <Notice level="warn">
      {recording}. Stop that recording before you examine {subject}.
    </Notice>
  );
}

export function StartDialog({
  kind,
  free,
  prefill,
  onClose,
}: {
  kind: Offer;
  free: string[];
  prefill?: Prefill;
  onClose: () => void;
}) {
  const [devices, setDevices] = useState(firstDevices(free, prefill?.last));
  const [device = ""] = devices;
  const [typed, setTyped] = useState(prefill?.subject ?? "");
  const [examiner, setExaminer] = useState(lastExaminer.value || (prefill?.examiner ?? ""));
  const [place, setPlace] = useState(firstPlace(prefill?.last));
  const [values, setValues] = useState(firstValues(kind, prefill?.last));
  const session = sessionOf(device);
  // A typed code is never swapped for that of a recording. The daemon refuses the two if they differ.
  const takesSessionSubject = session !== undefined && !typed.trim();
  const subject = takesSessionSubject ? (session.subject ?? "") : typed;

  // An arm's pressure after exercise is typed in with the results.
  const fields = kind.params.filter((field) => appliesTo(field, { ...values, after_exercise: false }));

  async function start() {
    const request = requestOf(kind, place, fields, values);
    // A known code is sent as it is, even with spaces around it.
    const code = takesSessionSubject || subject === prefill?.subject ? subject : subject.trim();
    const exam = await call("exam.start", {
      ...request,
      devices,
      subject: code || undefined,
      examiner: examiner.trim(),
    });
    lastExaminer.value = examiner.trim();
    go("exams", exam.id);
  }

  return (
    <Dialog title={kind.title} submit="Start" onSubmit={start} onClose={onClose}>
      <p class="muted">{kind.summary}</p>
      <div class="exam-pair">
        {takesSessionSubject ? (
          <Labelled label="Subject">
            <input disabled value={subject} />
          </Labelled>
        ) : (
          <SubjectInput value={typed} onValue={setTyped} />
        )}
        <FirstDevice offered={free} chosen={devices} onChosen={setDevices} />
      </div>
      <FurtherDevices offered={free} chosen={devices} onChosen={setDevices} most={kind.max_devices} />
      {session && <RecordingNotice device={device} session={session} subject={subject} />}
      {devices.map((name) => (
        <FlowAlarmNotice key={name} device={name} />
      ))}
      <ExaminerInput value={examiner} onValue={setExaminer} />
      <PlaceFields kind={kind} place={place} onPlace={setPlace} />
      <Presets kind={kind} values={values} onValues={setValues} />
      {kind.protocol && <SavedSteps name={kind.protocol.name} />}
      {kind.protocol && <LaserStart devices={devices} />}
      <div class="exam-params">
        <FieldForm
          fields={fields}
          values={values}
          onValue={(key, value) => setValues((known) => ({ ...known, [key]: value }))}
        />
      </div>
    </Dialog>
  );
}
