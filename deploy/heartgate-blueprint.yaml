blueprint:
  name: heartgate rings a phone
  description: >-
    Rings through silent mode for heartgate's alarms and faults, and when the gateway or the broker goes
    offline. Make one automation for each phone.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    gateway_id:
      name: Gateway id
      description: The `id` in heartgate's settings.
      default: bedside
      selector:
        text:
    online_sensor:
      name: The gateway's Online sensor
      selector:
        entity:
          filter:
            integration: mqtt
            domain: binary_sensor
            device_class: connectivity
    notify_action:
      name: The phone's notify action
      description: Such as notify.mobile_app_my_phone.
      selector:
        text:
    second_contact:
      name: Second contact
      description: Ring only when an alert has gone unacknowledged, or the gateway is offline.
      default: false
      selector:
        boolean:

mode: parallel
max: 50

trigger_variables:
  gateway_id: !input gateway_id

variables:
  gateway_id: !input gateway_id
  online_sensor: !input online_sensor
  second_contact: !input second_contact

triggers:
  - trigger: mqtt
    id: alert
    topic: "heartgate/{{ gateway_id }}/alert"
    qos: 1
  # A clock, not a change of state: it also catches a gateway that was dead before Home Assistant started.
  - trigger: time_pattern
    id: clock
    minutes: /1
  - trigger: event
    id: button
    event_type: mobile_app_notification_action

actions:
  - choose:
      - conditions:
          - condition: trigger
            id: alert
          - condition: template
            value_template: >-
              {{ trigger.payload_json.ring and (not second_contact or trigger.payload_json.escalated
                 or trigger.payload_json.kind == 'test') }}
        sequence:
          - action: !input notify_action
            data:
              title: "{{ trigger.payload_json.level | upper }}: {{ trigger.payload_json.kind | replace('_', ' ') }}"
              message: >-
                {{ trigger.payload_json.message }}
                {% if trigger.payload_json.raised_time %}Raised at
                {{ as_timestamp(trigger.payload_json.raised_time) | timestamp_custom('%H:%M') }}.{% endif %}
              data:
                ttl: 0
                priority: high
                channel: alarm_stream
                push:
                  sound:
                    name: default
                    critical: 1
                    volume: 1.0
                actions:
                  - action: "heartgate {{ gateway_id }} {{ trigger.payload_json.id }}"
                    title: Acknowledge
      - conditions:
          - condition: trigger
            id: clock
          - condition: template
            value_template: >-
              {{ not is_state(online_sensor, 'on') and (states[online_sensor] is none
                 or (now() - states[online_sensor].last_changed).total_seconds() > 30) }}
        sequence:
          - action: !input notify_action
            data:
              title: "FAULT: heartgate is offline"
              message: "Nobody is being watched by {{ gateway_id }}. Check the gateway, its network and the broker."
              data:
                ttl: 0
                priority: high
                channel: alarm_stream
                push:
                  sound:
                    name: default
                    critical: 1
                    volume: 1.0
      - conditions:
          - condition: trigger
            id: button
          - condition: template
            value_template: "{{ trigger.event.data.action.startswith('heartgate ' ~ gateway_id ~ ' ') }}"
        sequence:
          - action: mqtt.publish
            data:
              topic: "heartgate/{{ gateway_id }}/command"
              qos: 1
              payload: '{"command": "acknowledge", "id": {{ trigger.event.data.action.split(" ")[-1] | tojson }}}'
