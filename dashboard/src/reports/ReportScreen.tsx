/** `#/reports/exam/7`, `#/reports/session/3` and `#/reports/visit/CODE/DAY` show a report, to be signed. */
import { useRef, useState } from "preact/hooks";
import { call, identity, isOperator } from "../api/client";
import type { Report } from "../api/types";
import type { ScreenProps } from "../shell/screens";
import { Button, Labelled, TextInput } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { formatDay } from "../ui/format";
import { Notice, Page } from "../ui/layout";
import { SignatureBadge } from "./ReportLinks";
import { SignedReports } from "./SignedReports";
import { useReport } from "./state";
import { originOf, pageOf, topicOf, type Topic } from "./topic";
import { VisitCommentButton } from "./VisitComment";

interface SignProps {
  topic: Topic;
  report: Report;
  /** Of the page that is on the screen. The daemon refuses it if the report has changed since. */
  fingerprint: string;
  onClose: () => void;
}

function SignDialog({ topic, report, fingerprint, onClose }: SignProps) {
  const [name, setName] = useState("");
  const sign = () => call("report.sign", { ...topic, fingerprint, name: name.trim() || undefined });
  return (
    <Dialog title={`Sign version ${report.version}`} submit="Sign" onSubmit={sign} onClose={onClose}>
      <p>
        The report is kept exactly as you see it, with who signed it and when. A later change makes a new,
        unsigned version.
      </p>
      <Labelled
        label="Your name"
        hint={`The report also says that you are signed in as “${identity.value?.name}”.`}
      >
        <TextInput value={name} onValue={setName} maxLength={100} />
      </Labelled>
    </Dialog>
  );
}

const fingerprintIn = (frame: HTMLIFrameElement) =>
  frame.contentDocument?.querySelector<HTMLMetaElement>("meta[name=fingerprint]")?.content;

function OneReport({ topic }: { topic: Topic }) {
  const { data: report, error } = useReport(topic);
  const frame = useRef<HTMLIFrameElement>(null);
  const [shown, setShown] = useState<string>();
  const [signing, setSigning] = useState<string>();

  // A page is never replaced unasked by one that says something else, so that nobody signs it unread.
  const isOutdated = report !== undefined && shown !== undefined && shown !== report.fingerprint;
  const lastSeenSignature = useRef<number>();
  if (!isOutdated) lastSeenSignature.current = report?.signed?.id;

  const reload = () => frame.current?.contentWindow?.location.reload();
  const actions = isOperator.value && report && (
    <>
      {"day" in topic && <VisitCommentButton visit={topic} comment={report.comment ?? ""} onSaved={reload} />}
      {report.state !== "signed" && (
        <Button kind="primary" icon="edit" disabled={!shown || isOutdated} onClick={() => setSigning(shown)}>
          Sign
        </Button>
      )}
    </>
  );
  return (
    <Page
      title={"day" in topic && report ? `Visit of ${formatDay(topic.day)}` : (report?.title ?? "Report")}
      subtitle={report && <SignatureBadge state={report.state} />}
      back={originOf(topic)}
      actions={actions}
    >
      <Notice level="bad">{error}</Notice>
      {isOutdated && (
        <Notice level="warn">
          The report has changed since it was opened. <Button onClick={reload}>Show it as it is now</Button>
        </Notice>
      )}
      <div class="report-screen">
        {report && (
          <iframe
            key={lastSeenSignature.current}
            ref={frame}
            title="The report"
            src={pageOf(topic)}
            onLoad={(event) => setShown(fingerprintIn(event.currentTarget))}
          />
        )}
        <SignedReports of={topic} />
      </div>
      {report && signing && (
        <SignDialog
          topic={topic}
          report={report}
          fingerprint={signing}
          onClose={() => setSigning(undefined)}
        />
      )}
    </Page>
  );
}

export function ReportScreen({ parts }: ScreenProps) {
  const topic = topicOf(parts);
  if (topic) return <OneReport topic={topic} />;
  return (
    <Page title="Report">
      <Notice level="bad">This address names no report.</Notice>
    </Page>
  );
}
