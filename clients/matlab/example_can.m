function example_can(server, study, worker)
%EXAMPLE_CAN Sizes a can: the least sheet metal against the most volume.
%   example_can('http://127.0.0.1:8080', 'can', 'matlab')
  problem.variables = struct('name', {'radius', 'height'}, 'low', 1, 'high', 10);
  problem.objectives = struct('name', {'area', 'volume'}, 'direction', {'min', 'max'});
  pfmoa_call(server, study, '', struct('problem', problem, 'budget', 30, 'exist_ok', true));

  while true
    % A named worker gets its unfinished trial back, so a repeated ask loses nothing.
    asked = pfmoa_call(server, study, '/ask', struct('worker', worker));
    if strcmp(asked.state, 'finished')
      break
    elseif isempty(asked.trials)
      pause(asked.retry_after);
      continue
    end
    p = asked.trials.params;
    values = struct('area', 2 * pi * p.radius * (p.radius + p.height), 'volume', pi * p.radius^2 * p.height);
    pfmoa_call(server, study, '/tell', struct('results', struct('id', asked.trials.id, 'values', values)));
  end

  front = pfmoa_call(server, study, '/front?max_size=1000');
  for trial = front.trials'
    fprintf('%d %g %g\n', trial.id, trial.values.area, trial.values.volume);
  end
end
