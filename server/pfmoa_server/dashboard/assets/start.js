// The address chooses the page: /?study=NAME, or the list.

const chosenStudy = new URLSearchParams(location.search).get("study");
if (chosenStudy) {
  const page = new StudyPage(document.querySelector("main"), chosenStudy);
  keepCurrent(() => page.refresh());
} else {
  showStudies(document.querySelector("main"));
}
