/** `#/exams` offers the kinds, `#/exams/7` is one examination, and `#/exams/subject/CODE` a subject's trend. */
import { useState } from "preact/hooks";
import type { ScreenProps } from "../shell/screens";
import { TextInput } from "../ui/controls";
import { Card, Notice, Page } from "../ui/layout";
import { usePages } from "../ui/pages";
import { Catalogue } from "./Catalogue";
import { ExamTable } from "./ExamTable";
import { Guide } from "./Guide";
import { Results } from "./Results";
import { useExam, useExamPage } from "./state";
import { Trend } from "./Trend";

function Home() {
  const [subject, setSubject] = useState("");
  const { cursor, pager } = usePages<number>(subject);
  const { data, error } = useExamPage({ subject: subject.trim() || undefined, cursor });

  return (
    <Page
      title="Examinations"
      subtitle={
        data?.kinds[0]?.shortened &&
        "In this demo they are shortened, and a simulated body follows the instructions."
      }
    >
      <Notice level="bad">{error}</Notice>
      {data && <Catalogue kinds={data.kinds} />}
      <Card
        title="Done and under way"
        actions={
          <TextInput
            type="search"
            aria-label="Subject's code"
            placeholder="Subject's code"
            value={subject}
            onValue={setSubject}
          />
        }
      >
        {data && (
          <ExamTable
            exams={data.exams}
            none={
              subject.trim() ? "No examination has a subject with exactly this code." : "There are none yet."
            }
          />
        )}
        {pager(data?.next)}
      </Card>
    </Page>
  );
}

function OneExam({ id }: { id: number }) {
  const { exam, error } = useExam(id);
  if (error)
    return (
      <Page title="Examination" back="#/exams">
        <Notice level="bad">{error}</Notice>
      </Page>
    );
  if (!exam) return null;
  if (exam.state !== "running") return <Results exam={exam} />;
  return exam.step && <Guide exam={exam} step={exam.step} />;
}

export function Examinations({ parts: [first, second] }: ScreenProps) {
  if (first === "subject" && second) return <Trend subject={second} />;
  return first ? <OneExam id={Number(first)} /> : <Home />;
}
