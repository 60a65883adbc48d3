/** Stops a recording with one press, but asks first if that would end an examination. */
import { useState } from "preact/hooks";
import { call } from "../api/client";
import type { Session } from "../api/types";
import { runningExams } from "../exams/state";
import { titleOf } from "../state/recording";
import { attempt, toast } from "../state/toasts";
import { Button } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { Notice } from "../ui/layout";

async function stop(session: Session) {
  await call("session.stop", { id: session.id });
  toast(`The recording of ${titleOf(session)} is saved`);
}

export function StopButton({ session }: { session: Session }) {
  const [asking, setAsking] = useState(false);
  const exams = runningExams.value.filter((exam) => exam.session === session.id);
  const press = () => (exams.length ? setAsking(true) : attempt(() => stop(session)));
  return (
    <>
      <Button icon="stop" onClick={press}>
        Stop recording
      </Button>
      {asking && (
        <Dialog
          title="Stop the recording during an examination?"
          submit="Stop and end the examination"
          danger
          onSubmit={() => stop(session)}
          onClose={() => setAsking(false)}
        >
          {exams.map(({ id, title, device }) => (
            <p key={id}>
              {title} is running on {device}, and ends with the recording of {titleOf(session)}. It cannot be
              taken up again.
            </p>
          ))}
          <Notice level="warn">
            {exams.some(({ step }) => step?.cuff_may_be_inflated) && "Its cuff may be inflated."}
          </Notice>
        </Dialog>
      )}
    </>
  );
}
