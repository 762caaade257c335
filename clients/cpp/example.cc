// Sizes a can: the least sheet metal against the most volume.
// Usage: example grpc://HOST:PORT STUDY [WORKER]
#include <cmath>
#include <iostream>

#include "study_client.h"

namespace v1 = pfmoa::v1;
using Stub = pfmoa::StudyClient::Stub;

v1::CreateStudyRequest Definition(const std::string& study) {
  v1::CreateStudyRequest request;
  request.set_study(study);
  request.set_budget(30);
  request.set_exist_ok(true);
  for (const char* name : {"radius", "height"}) {
    v1::Variable* variable = request.mutable_problem()->add_variables();
    variable->set_name(name);
    variable->set_low(1);
    variable->set_high(10);
  }
  for (const auto& [name, direction] : {std::pair{"area", "min"}, std::pair{"volume", "max"}}) {
    v1::Objective* objective = request.mutable_problem()->add_objectives();
    objective->set_name(name);
    objective->set_direction(direction);
  }
  return request;
}

v1::Result Evaluate(const v1::Trial& trial) {
  const double radius = trial.params().at("radius").number();
  const double height = trial.params().at("height").number();
  v1::Result result;  // if the solver fails: result.set_outcome(v1::OUTCOME_FAILED)
  result.set_id(trial.id());
  (*result.mutable_values())["area"].set_number(2 * M_PI * radius * (radius + height));
  (*result.mutable_values())["volume"].set_number(M_PI * radius * radius * height);
  return result;
}

void Work(pfmoa::StudyClient& client, const std::string& study, const std::string& worker) {
  while (true) {
    v1::AskRequest ask;
    ask.set_study(study);
    ask.set_worker(worker);
    ask.set_request_id(pfmoa::NewRequestId());
    const v1::AskResponse asked = client.Call(&Stub::Ask, ask);
    if (asked.state() == v1::STUDY_STATE_FINISHED) return;
    std::this_thread::sleep_for(std::chrono::duration<double>(asked.retry_after()));
    for (const v1::Trial& trial : asked.trials()) {
      v1::TellRequest tell;
      tell.set_study(study);
      *tell.add_results() = Evaluate(trial);
      client.Call(&Stub::Tell, tell);
    }
  }
}

void PrintFront(pfmoa::StudyClient& client, const std::string& study) {
  v1::ListTrialsRequest request;
  request.set_study(study);
  request.set_front(true);
  do {
    const v1::ListTrialsResponse page = client.Call(&Stub::ListTrials, request);
    for (const v1::Trial& trial : page.trials()) {
      std::cout << trial.id() << ' ' << trial.values().at("area").number() << ' '
                << trial.values().at("volume").number() << '\n';
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
}

int main(int argc, char** argv) {
  try {
    if (argc < 3) throw std::invalid_argument("usage: example grpc://HOST:PORT STUDY [WORKER]");
    pfmoa::StudyClient client(argv[1]);
    client.Call(&Stub::CreateStudy, Definition(argv[2]));
    Work(client, argv[2], argc > 3 ? argv[3] : "cpp");
    PrintFront(client, argv[2]);
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}
