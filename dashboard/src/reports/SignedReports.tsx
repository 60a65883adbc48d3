/** The signed copies of one report or of one subject. Each opens exactly as it was signed. */
import { useState } from "preact/hooks";
import { call, isOperator, type Params } from "../api/client";
import { useQuery } from "../api/hooks";
import type { SignedReport } from "../api/types";
import { Button } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { formatDate } from "../ui/format";
import { Card, Notice } from "../ui/layout";
import { usePages } from "../ui/pages";

const PAGE_SIZE = 8;

const nameOf = ({ title, version }: SignedReport) => `${title}, version ${version}`;

function DeleteDialog({ copy, onClose }: { copy: SignedReport; onClose: () => void }) {
  return (
    <Dialog
      title="Delete this signed report?"
      submit="Delete for good"
      danger
      onSubmit={() => call("report.delete", { report: copy.id })}
      onClose={onClose}
    >
      <p>
        <b>{nameOf(copy)}</b> cannot be opened again afterwards. Its examinations stay, and the audit trail
        notes the deletion.
      </p>
      <p>To mend a mistake, correct the examination and sign the new version instead.</p>
    </Dialog>
  );
}

/** Shows nothing while there are none. */
export function SignedReports({ of }: { of: Params<"report.list"> }) {
  const { data, error } = useQuery("report.list", of, ["report", "subject", "session_deleted"]);
  const [doomed, setDoomed] = useState<SignedReport>();
  const { cursor: first = 0, pager } = usePages<number>(JSON.stringify(of));
  if (!data?.reports.length) return <Notice level="bad">{error}</Notice>;
  const end = first + PAGE_SIZE;
  return (
    <Card title="Signed reports">
      <ul class="signed-reports">
        {data.reports.slice(first, end).map((copy) => (
          <li key={copy.id} class="row">
            <span class="grow">
              <a href={`/api/reports/${copy.id}`} target="_blank" rel="noopener">
                {nameOf(copy)}
              </a>
              <small>
                {copy.name ?? `Signed in as “${copy.by}”`} · {formatDate(copy.t)}
              </small>
            </span>
            {isOperator.value && (
              <Button
                kind="quiet"
                icon="trash"
                label={`Delete ${nameOf(copy)}`}
                onClick={() => setDoomed(copy)}
              />
            )}
          </li>
        ))}
      </ul>
      {pager(end < data.reports.length ? end : null)}
      {doomed && <DeleteDialog copy={doomed} onClose={() => setDoomed(undefined)} />}
    </Card>
  );
}
